import { CloudWatchClient, type MetricDatum, PutMetricDataCommand } from '@aws-sdk/client-cloudwatch';
import { messageOf } from '../../lib/errors.ts';
import { STAGE_NAMES, WORKER_ROLES } from '../../lib/queue/routing.ts';
import { awsClientConfig } from '../../lib/store/aws-settings.ts';
import type { Log } from '../../lib/telemetry/log.ts';
import { pause } from '../../lib/util/async.ts';
import type { Backlog } from './backlog.ts';

const TIMEOUT_MS = 10_000;

export interface BacklogFeed {
  fleet: string;
  everyMs: number;
  backlog(): Backlog;
  /** Whether this coordinator is sizing the fleet's groups. An alarm empties them when none has said so for a while. */
  isScaling(): boolean;
  log: Log;
  signal: AbortSignal;
}

/** Publishes each service's backlog until the signal aborts. Zeros go too: a gap in the data would freeze scaling. */
export async function feedCloudWatch({ fleet, everyMs, backlog, isScaling, log, signal }: BacklogFeed): Promise<void> {
  const client = new CloudWatchClient(await awsClientConfig());
  // The first wait lets the coordinator take up its jobs, so that a restart never reports an empty queue.
  for (await pause(everyMs, signal); !signal.aborted; await pause(everyMs, signal)) {
    const tasks = backlog();
    const MetricData: MetricDatum[] = STAGE_NAMES.map((stage) => ({
      MetricName: 'Backlog',
      Dimensions: [
        { Name: 'Fleet', Value: fleet },
        { Name: 'Service', Value: WORKER_ROLES[stage] },
      ],
      Unit: 'Count' as const,
      Value: tasks[stage],
    }));
    if (isScaling())
      MetricData.push({ MetricName: 'Scaling', Dimensions: [{ Name: 'Fleet', Value: fleet }], Value: 1 });
    await client
      .send(new PutMetricDataCommand({ Namespace: 'bucketmill', MetricData }), {
        abortSignal: AbortSignal.timeout(TIMEOUT_MS),
      })
      .catch((error) => log.warn({ error: messageOf(error) }, 'cannot publish the backlog'));
  }
  client.destroy();
}
