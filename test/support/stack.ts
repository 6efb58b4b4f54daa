import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { ROOT } from '../../tools/harness/process.ts';

export const TEMPLATE = parse(readFileSync(`${ROOT}/deploy/ec2/stack.yaml`, 'utf8'));

/** A resource's properties as CloudFormation would work them out. `known` gives parameters, and what a `Ref` stands for. */
export function propertiesOf(name, known = {}) {
  const refer = (key) => {
    const [resource, attribute] = key.split('.');
    const value = known[resource] ?? TEMPLATE.Parameters[resource]?.Default ?? resource;
    return attribute === 'Arn' && resource.endsWith('Bucket') ? `arn:aws:s3:::${value}` : value;
  };
  const FUNCTIONS = {
    Ref: refer,
    'Fn::GetAtt': (parts) => refer(parts.join('.')),
    'Fn::Base64': (text) => text,
    'Fn::Join': ([between, parts]) => parts.join(between),
    'Fn::Split': ([between, text]) => text.split(between),
    'Fn::Equals': ([a, b]) => a === b,
    'Fn::If': ([condition, yes, no]) => (evaluate(TEMPLATE.Conditions[condition]) ? yes : no),
    'Fn::Sub': (given) => {
      const [text, values = {}] = [given].flat();
      return text.replace(/\$\{(.+?)\}/g, (_, key) => values[key] ?? refer(key));
    },
  };
  function evaluate(node) {
    if (Array.isArray(node)) return node.map(evaluate);
    if (typeof node !== 'object' || node === null) return node;
    const entries = Object.entries(node).map(([key, value]) => [key, evaluate(value)]);
    return entries.length === 1 && entries[0][0] in FUNCTIONS
      ? FUNCTIONS[entries[0][0]](entries[0][1])
      : Object.fromEntries(entries);
  }
  return evaluate(TEMPLATE.Resources[name].Properties);
}

export const title = (role) => role[0].toUpperCase() + role.slice(1);

/** Whether the role's policy allows an action on a resource. */
export function mayDo(role, action, arn, known) {
  const covers = (pattern) => (pattern.endsWith('*') ? arn.startsWith(pattern.slice(0, -1)) : arn === pattern);
  const { Statement } = propertiesOf(`${title(role)}Role`, known).Policies[0].PolicyDocument;
  return Statement.some(({ Action, Resource }) => Action.includes(action) && [Resource].flat().some(covers));
}

/** The IAM action and resource of a path-style request to S3. */
export function s3ActionOf({ method, path }) {
  const { pathname, searchParams } = new URL(path, 'http://s3');
  const arn = `arn:aws:s3:::${decodeURIComponent(pathname).replace(/^\/|\/$/g, '')}`;
  if (!arn.includes('/')) return [searchParams.has('uploads') ? 's3:ListBucketMultipartUploads' : 's3:ListBucket', arn];
  if (method === 'DELETE') return [searchParams.has('uploadId') ? 's3:AbortMultipartUpload' : 's3:DeleteObject', arn];
  return [method === 'GET' || method === 'HEAD' ? 's3:GetObject' : 's3:PutObject', arn];
}
