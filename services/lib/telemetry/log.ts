export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

type Write = (fields: Record<string, unknown>, message: string) => void;

/** Messages are fixed text; whatever varies goes in the fields. */
export interface Log {
  debug: Write;
  info: Write;
  warn: Write;
  error: Write;
  child(fields: Record<string, unknown>): Log;
}

export const silentLog: Log = { debug() {}, info() {}, warn() {}, error() {}, child: () => silentLog };

/** JSON lines on standard error, or to `onLine`. */
export async function createLog(service: string, level: LogLevel, onLine?: (line: string) => void): Promise<Log> {
  if (level === 'silent') return silentLog;
  const { pino, destination, stdTimeFunctions } = await import('pino').then((module) => module.default);
  const options = {
    level,
    base: { service, pid: process.pid },
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  return pino<never>(options, onLine ? { write: onLine } : destination({ dest: 2, sync: true }));
}
