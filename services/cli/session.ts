import type { JobService } from '../lib/messages.ts';
import type { Client } from '../lib/rpc/api.ts';
import { type ClientSettings, DEFAULT_PORT } from './settings.ts';

/** The public API, of a mesh or of this process. */
export interface Session {
  client: Client<typeof JobService>;
  close(): Promise<void>;
}

export async function connectToMesh(settings: ClientSettings, token?: string): Promise<Session> {
  const [{ connect }, { JobService }, { securityOf }] = await Promise.all([
    import('../lib/rpc/client.ts'),
    import('../lib/messages.ts'),
    import('./security.ts'),
  ]);
  const address = settings.server ?? `127.0.0.1:${DEFAULT_PORT}`;
  const { client, close } = connect(JobService, {
    findAddress: async () => address,
    security: { ...securityOf(settings), ...(token && { token }) },
    retries: { attempts: 5, firstDelayMs: 200, maxDelayMs: 2000 },
    deadlineMs: 60_000,
  });
  return { client, close: async () => close() };
}
