// What the package exports: the API of analyses, `run`, `rows`, and a client.
/// <reference types="node" preserve="true" />
export * from '../core/plugin-api.ts';
export { MillError } from '../lib/errors.ts';
export { type Job, JobState, Stage, type Tally } from '../lib/messages.ts';
export type { BuiltInRows } from './built-in-rows.ts';
export { connect, type MeshClient, type Rows, rows, run } from './jobs.ts';
export type { ConnectOptions, JobRequest, RowsRequest, RunOptions } from './requests.ts';
