import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { ROOT } from '../../tools/harness/process.ts';

export const TEMPLATE = parse(readFileSync(`${ROOT}/deploy/ec2/stack.yaml`, 'utf8'));

/** Works a part of the template out as CloudFormation would. `known` gives parameters, and what a `Ref` stands for. */
function evaluate(node, known) {
  const refer = (key) => {
    const [resource, attribute] = key.split('.');
    const value = known[key] ?? known[resource] ?? TEMPLATE.Parameters[resource]?.Default ?? resource;
    if (TEMPLATE.Parameters[resource]?.Type === 'CommaDelimitedList') return value.split(',');
    return attribute === 'Arn' && resource.endsWith('Bucket') ? `arn:aws:s3:::${value}` : value;
  };
  const FUNCTIONS = {
    Ref: refer,
    'Fn::GetAtt': (parts) => refer(parts.join('.')),
    'Fn::Base64': (text) => text,
    'Fn::Join': ([between, parts]) => parts.join(between),
    'Fn::Split': ([between, text]) => text.split(between),
    'Fn::Select': ([index, list]) => list[index],
    'Fn::Equals': ([a, b]) => a === b,
    'Fn::Not': ([holds]) => !holds,
    'Fn::If': ([condition, yes, no]) => (evaluate(TEMPLATE.Conditions[condition], known) ? yes : no),
    'Fn::Sub': (given) => {
      const [text, values = {}] = [given].flat();
      return text.replace(/\$\{(.+?)\}/g, (_, key) => values[key] ?? refer(key));
    },
  };
  if (Array.isArray(node)) return node.map((item) => evaluate(item, known));
  if (typeof node !== 'object' || node === null) return node;
  const entries = Object.entries(node).map(([key, value]) => [key, evaluate(value, known)]);
  const [[name, argument] = []] = entries;
  return entries.length === 1 && name in FUNCTIONS ? FUNCTIONS[name](argument) : Object.fromEntries(entries);
}

export const propertiesOf = (name, known = {}) => evaluate(TEMPLATE.Resources[name].Properties, known);

/** The resources of a type whose conditions hold. */
export function namesOf(type, known = {}) {
  const exists = ({ Type, Condition }) =>
    Type === type && (!Condition || evaluate(TEMPLATE.Conditions[Condition], known));
  return Object.keys(TEMPLATE.Resources).filter((name) => exists(TEMPLATE.Resources[name]));
}

export const title = (role) => role[0].toUpperCase() + role.slice(1);

/** Whether the role's policies allow an action: on a resource, or with no `arn` on any. Conditions are not looked at. */
export function mayDo(role, action, arn, known) {
  const covers = (pattern) => !arn || (pattern.endsWith('*') ? arn.startsWith(pattern.slice(0, -1)) : arn === pattern);
  return propertiesOf(`${title(role)}Role`, known)
    .ManagedPolicyArns.flatMap((policy) => propertiesOf(policy, known).PolicyDocument.Statement)
    .some(({ Action, Resource }) => Action.includes(action) && [Resource].flat().some(covers));
}

/** The IAM action and resource of a path-style request to S3. */
export function s3ActionOf({ method, path }) {
  const { pathname, searchParams } = new URL(path, 'http://s3');
  const arn = `arn:aws:s3:::${decodeURIComponent(pathname).replace(/^\/|\/$/g, '')}`;
  if (!arn.includes('/')) return [searchParams.has('uploads') ? 's3:ListBucketMultipartUploads' : 's3:ListBucket', arn];
  if (method === 'DELETE') return [searchParams.has('uploadId') ? 's3:AbortMultipartUpload' : 's3:DeleteObject', arn];
  return [method === 'GET' || method === 'HEAD' ? 's3:GetObject' : 's3:PutObject', arn];
}
