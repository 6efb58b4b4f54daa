import { create } from '@bufbuild/protobuf';
import { type Output, OutputSchema } from '../../lib/messages.ts';
import { reasonsOf } from '../analysis/funnel.ts';
import type { JobPlan, Spec } from './job-plan.ts';
import { extensionOf, folderNamesOf } from './output-plan.ts';

export function outputsOf({ outputs }: JobPlan): Output[] {
  return outputs.map((output) => {
    const { url } = output;
    const folder = folderNamesOf(output);
    const names = { indexName: folder?.indexName, namePrefix: folder?.namePrefix };
    const reasons = output.plan.funnel && reasonsOf(output.plan.funnel);
    return create(OutputSchema, { url, reasons, ...(folder ? names : { extension: extensionOf(output) }) });
  });
}

/** As much as a spec says by itself. */
export function outputsNamedBy(spec: Spec): Output[] {
  return [spec, ...(spec.also ?? [])].map(({ output }) => create(OutputSchema, { url: output }));
}

export function isFolder({ url }: Output): boolean {
  return url.endsWith('/');
}

/** The file whose presence says that the result is there: empty for the work store, and none for a folder with no index. */
export function markerUrlOf(output: Output): string | undefined {
  return isFolder(output) && !output.indexName ? undefined : output.url + output.indexName;
}
