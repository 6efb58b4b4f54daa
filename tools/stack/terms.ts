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

export const ZONES = [0, 1, 2];
/** fleet.sh puts these in the certificate. */
export const natsAddress = (zone: number): string => `10.77.${zone * 16}.10`;
export const PORTS = { grpc: 50051, page: 50080, nats: 4222, natsCluster: 6222 };
