import { column, defineAnalysis, option, withDefault } from '../lib/analysis/index.ts';

const WITH_OFFSETS = ['AllNames', 'V2Themes', 'V2Persons', 'V2Organizations'];
const WITHOUT_OFFSETS = ['Themes', 'Persons', 'Organizations'];

/** Splits "Name,628;Other,755". The number is a position in the article, not a count. */
function namesIn(list: string, hasOffsets: boolean): string[] {
  const names: string[] = [];
  for (let start = 0; start < list.length; ) {
    let end = list.indexOf(';', start);
    if (end < 0) end = list.length;
    const comma = hasOffsets ? list.lastIndexOf(',', end) : -1;
    const name = list.slice(start, comma >= start ? comma : end);
    if (name !== '') names.push(name);
    start = end + 1;
  }
  return names;
}

export const topics = defineAnalysis({
  name: 'topics',
  summary: "The most mentioned names of each day in GDELT's Global Knowledge Graph",
  result: 'day, topic, count; by day, then count downwards, then topic',
  example: "bucketmill run topics 's3://gdelt-open-data/v2/gkg/201502*.gkg.csv' --unsigned -o topics.csv",
  reads: 'articles',
  options: {
    top: withDefault(option.count('topics for each day'), '10'),
    perArticle: option.switch('count a name once for each article, not for each mention'),
    field: withDefault(option.choice([...WITH_OFFSETS, ...WITHOUT_OFFSETS], 'the GKG column to count'), 'AllNames'),
    ignore: withDefault(option.list('A,B', 'leave out names that hold any of these'), 'ParentCategory'),
    nested: option.switch('a row for each day: {"data": day, "result": [{"topic", "count"}, ...]}'),
  },
  plan({ top, perArticle, field, ignore, nested }) {
    const hasOffsets = WITH_OFFSETS.includes(field);
    const leaders = `
      SELECT day, topic, sum(n)::BIGINT AS count FROM emitted GROUP BY day, topic
      QUALIFY row_number() OVER (PARTITION BY day ORDER BY count DESC, topic) <= ${top}`;
    const byDay = `
      SELECT day AS data, to_json(list({'topic': topic, 'count': count} ORDER BY count DESC, topic)) AS result
      FROM (${leaders}) GROUP BY day`;
    return {
      columns: nested
        ? [column.text('data'), column.json('result')]
        : [column.text('day'), column.text('topic'), column.integer('count')],
      needs: [field],
      map(article, emit) {
        const { day } = article;
        const names = namesIn(article.column(field), hasOffsets);
        for (const name of perArticle ? new Set(names) : names) {
          if (!ignore.some((part) => name.includes(part))) emit([day, name]);
        }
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
