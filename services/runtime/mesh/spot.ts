import { MillError, messageOf } from '../../lib/errors.ts';
import { instanceMetadataUrl } from '../../lib/store/instance-metadata.ts';
import type { Log } from '../../lib/telemetry/log.ts';
import { pause } from '../../lib/util/async.ts';

const POLL_MS = 2000;

/** Resolves when EC2 says that this Spot instance is about to be taken away. It speaks IMDSv2. */
export function spotNotice(log: Log): Promise<string> {
  const { AWS_EC2_METADATA_SERVICE_ENDPOINT: endpoint, AWS_EC2_METADATA_DISABLED: isDisabled } = process.env;
  if (!endpoint && isDisabled === 'true') {
    throw new MillError(
      'usage',
      '--watch-spot needs the EC2 metadata service, which AWS_EC2_METADATA_DISABLED turns off',
    );
  }
  return poll(instanceMetadataUrl(), log);
}

async function poll(endpoint: URL, log: Log): Promise<string> {
  const ask = (path: string, request: RequestInit): Promise<Response> =>
    fetch(new URL(path, endpoint), { ...request, redirect: 'error', signal: AbortSignal.timeout(POLL_MS) });
  for (let wasFailing = false; ; await pause(POLL_MS)) {
    try {
      const grant = await ask('/latest/api/token', {
        method: 'PUT',
        headers: { 'x-aws-ec2-metadata-token-ttl-seconds': '60' },
      });
      const response = await ask('/latest/meta-data/spot/instance-action', {
        headers: { 'x-aws-ec2-metadata-token': await grant.text() },
      });
      const notice = await response.text();
      if (response.ok) return `a Spot notice: ${notice.slice(0, 200)}`;
      if (response.status !== 404) throw new Error(`HTTP ${response.status}`);
      wasFailing = false;
    } catch (error) {
      if (!wasFailing) log.warn({ error: messageOf(error) }, 'cannot ask for Spot notices');
      wasFailing = true;
    }
  }
}
