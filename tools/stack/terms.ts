// The few words of CloudFormation that the stack's parts share.

export type Resources = Record<string, { Type: string; Properties?: object; [attribute: string]: unknown }>;

export const ref = (name: string) => ({ Ref: name });
export const sub = (text: string) => ({ 'Fn::Sub': text.replaceAll('#{', '${') });
export const attribute = (resource: string, name: string) => ({ 'Fn::GetAtt': [resource, name] });
export const title = (role: string): string => role.charAt(0).toUpperCase() + role.slice(1);

/** Each name in a list with commas, with text before and after it. */
export function around(before: string, names: object, after: string) {
  const joined = { 'Fn::Join': [`${after},${before}`, { 'Fn::Split': [',', names] }] };
  return { 'Fn::Join': ['', [before, joined, after]] };
}

export const either = (condition: string, yes: unknown, no: unknown) => ({ 'Fn::If': [condition, yes, no] });

/** The same resources, made only under a condition. */
export function onlyIf(Condition: string | undefined, resources: Resources): Resources {
  if (!Condition) return resources;
  return Object.fromEntries(Object.entries(resources).map(([name, resource]) => [name, { ...resource, Condition }]));
}
