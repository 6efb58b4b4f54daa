import { column, defineAnalysis, GKG_NAME_COLUMNS, option, withDefault } from '../core/plugin-api.ts';

export const topics = defineAnalysis({
  name: 'topics',
  summary: "The most mentioned names of each day in GDELT's Global Knowledge Graph",
  result: 'day, topic, count; by day, then count downwards, then topic',
  example: "bucketmill run topics 's3://gdelt-open-data/v2/gkg/201502*.gkg.csv' --unsigned -o topics.csv",
  reads: 'articles',
  options: {
    top: withDefault(option.count('topics for each day'), '10'),
    perArticle: option.switch('count a name once for each article, not for each mention'),
    field: withDefault(
      option.choice(
        Object.values(GKG_NAME_COLUMNS).flat(),
        'the GKG column to count, such as Persons, Organizations or Themes',
      ),
      'AllNames',
    ),
    ignore: withDefault(option.list('A,B', 'leave out names that hold any of these'), 'ParentCategory'),
    nested: option.switch('a row for each day: {"data": day, "result": [{"topic", "count"}, ...]}'),
  },
  plan({ top, perArticle, field, ignore, nested }) {
    const leaders = `
      SELECT * FROM (SELECT day, topic, sum(n)::BIGINT AS count FROM emitted GROUP BY day, topic)
      QUALIFY row_number() OVER (PARTITION BY day ORDER BY count DESC, topic) <= ${top}`;
    const byDay = `
      SELECT day AS data, to_json(list({'topic': topic, 'count': count} ORDER BY count DESC, topic)) AS result
      FROM (${leaders}) GROUP BY day`;
    return {
      columns: nested
        ? [column.text('data'), column.json('result')]
        : [column.text('day'), column.text('topic'), column.integer('count')],
      map(article, emit) {
        const seen = perArticle ? new Set<string>() : undefined;
        article.names(field, (name) => {
          for (const part of ignore) if (name.includes(part)) return;
          if (seen?.has(String(name))) return;
          seen?.add(String(name));
          emit([article.day, name]);
        });
      },
      // A day's counts all meet in one aggregator, which is what makes its top N exact.
      reduce: {
        keys: ['day', 'topic'],
        sql: nested ? byDay : leaders,
        orderBy: nested ? ['data'] : ['day', '-count', 'topic'],
      },
    };
  },
});
