import { createRequire } from 'node:module';

/** A library that is loaded at its first use, so that only the jobs that need it pay for it. */
export function lazily<Module>(name: string): () => Module {
  let loaded: Module | undefined;
  return () => {
    loaded ??= createRequire(import.meta.url)(name) as Module;
    return loaded;
  };
}
