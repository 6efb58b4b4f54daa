import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../tools/harness/process.ts';

export const SHARED_DATA = join(ROOT, '../shared/data');

/** Test options for tests of public files that are kept beside the checkout, not in it. */
export const withSharedData = { skip: !existsSync(SHARED_DATA) && 'needs the public sample files in ../shared/data' };

export const shared = (path) => join(SHARED_DATA, path);
