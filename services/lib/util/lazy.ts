import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

/** A library that is loaded at its first use, so that only the jobs that need it pay for it. */
export function lazily<Module>(name: string, { isImportOnly = false } = {}): () => Module {
  let loaded: Module | undefined;
  return () => {
    loaded ??= createRequire(import.meta.url)(isImportOnly ? fileURLToPath(import.meta.resolve(name)) : name) as Module;
    return loaded;
  };
}
