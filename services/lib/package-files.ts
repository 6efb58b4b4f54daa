import { readFileSync } from 'node:fs';

// Files that are found at run time. This module is as deep in dist as the bundle is, so the paths hold for both.
const inServices = (path: string): URL => new URL(`../${path}`, import.meta.url);

export const PACKAGE_FILES = {
  manifest: inServices('../../package.json'),
  ec2Folder: inServices('../../deploy/ec2/'),
  bin: inServices('cli/bin.cjs'),
  types: inServices('api/index.d.ts'),
  descriptors: inServices('lib/rpc/descriptors.binpb'),
  kernels: inServices('parser/kernels.wasm'),
  shuffleKernels: inServices('core/shuffle/kernels.wasm'),
  rowKernels: inServices('aggregator/kernels.wasm'),
  sqlSandbox: inServices('bundle/sandboxed.js'),
  languages: inServices('core/content/languages.js'),
  mainTextModel: inServices('parser/html/outline/model.json'),
  taskThread: inServices('runtime/start-thread.cjs'),
};

export function packageVersion(): string {
  return JSON.parse(readFileSync(PACKAGE_FILES.manifest, 'utf8')).version;
}
