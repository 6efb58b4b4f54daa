// Logs whose fields have fixed places. AWS's have the names of its own tables for Athena.
import { type CellColumn, cellColumns } from '../../../core/analysis/cells.ts';

export interface AccessLog {
  title: string;
  columns: CellColumn[];
  /** What every line starts with. */
  start: RegExp;
  /** Lines have gained fields over the years, and may gain more. */
  minFields: number;
  /** Its owner may add fields. */
  isExtensible?: boolean;
  cellsOf(fields: string[]): string[];
}

const MONTHS = 'JanFebMarAprMayJunJulAugSepOctNovDec';
const LOCAL_TIME = /^(\d\d)\/(\w{3})\/(\d{4}):(\d\d:\d\d:\d\d(?:\.\d+)?) ([-+]\d\d):?(\d\d)$/;

/** `10/Oct/2023:13:55:36 +0200`, in UTC. Anything else stays as it is. */
function utcOf(time: string): string {
  const [, day, name = '', year, clock, hours, minutes] = LOCAL_TIME.exec(time) ?? [];
  const month = MONTHS.indexOf(name) / 3 + 1;
  if (!day || !Number.isInteger(month)) return time;
  const local = `${year}-${String(month).padStart(2, '0')}-${day}T${clock}`;
  if (Number(hours) === 0 && minutes === '00') return `${local}Z`;
  const instant = new Date(`${local}${hours}:${minutes}`);
  return Number.isNaN(instant.getTime()) ? time : instant.toISOString().replace('.000', '');
}

/** The method, the target and the protocol. What is no request at all stands as the target. */
function partsOfRequest(request: string): string[] {
  const parts = /^([A-Z-]+) (.*?)(?: ([A-Z]+\/[\d.]+|-))? ?$/s.exec(request);
  return parts ? parts.slice(1).map((part) => part ?? '') : ['', request, ''];
}

function addressAndPort(field: string): string[] {
  const at = field.lastIndexOf(':');
  return at < 0 ? [field, ''] : [field.slice(0, at), field.slice(at + 1)];
}

/** From the client's address on, both kinds of load balancer write alike. */
function balancerCells(fields: string[], client: number): string[] {
  const request = client + 9;
  return [
    ...fields.slice(0, client),
    ...fields.slice(client, client + 2).flatMap(addressAndPort),
    ...fields.slice(client + 2, request),
    ...partsOfRequest(fields[request] as string),
    ...fields.slice(request + 1),
  ];
}

const INSTANT = String.raw`\d{4}-\d\d-\d\dT[\d:.]+Z`;
const BRACKETED_TIME = String.raw`\[\d\d/\w{3}/\d{4}:[\d:.]+ [-+][\d:]+\]`;

export const ACCESS_LOGS: AccessLog[] = [
  {
    title: 'an Application Load Balancer log',
    columns: cellColumns(`
      type time:? elb client_ip client_port:int target_ip target_port:int request_processing_time:real
      target_processing_time:real response_processing_time:real elb_status_code:int target_status_code:digits
      received_bytes:int sent_bytes:int request_verb request_url request_proto user_agent ssl_cipher ssl_protocol
      target_group_arn trace_id domain_name chosen_cert_arn matched_rule_priority:digits request_creation_time:?
      actions_executed redirect_url lambda_error_reason target_port_list target_status_code_list classification
      classification_reason conn_trace_id`),
    start: new RegExp(String.raw`^(https?|h2|grpcs?|wss?) ${INSTANT} \S+ \S+ \S+ -?[\d.]+ `),
    minFields: 14,
    cellsOf: (fields) => balancerCells(fields, 3),
  },
  {
    title: 'a Classic Load Balancer log',
    columns: cellColumns(`
      timestamp:? elb_name request_ip request_port:int backend_ip backend_port:int request_processing_time:real
      backend_processing_time:real client_response_time:real elb_response_code:digits backend_response_code:digits
      received_bytes:int sent_bytes:int request_verb url protocol user_agent ssl_cipher ssl_protocol`),
    start: new RegExp(String.raw`^${INSTANT} \S+ \S+:\d+ \S+ -?[\d.]+ -?[\d.]+ -?[\d.]+ `),
    minFields: 12,
    cellsOf: (fields) => balancerCells(fields, 2),
  },
  {
    title: 'an S3 access log',
    columns: cellColumns(`
      bucketowner bucket_name requestdatetime:time remoteip requester requestid operation key request_uri
      httpstatus:digits errorcode bytessent:int objectsize:int totaltime:digits turnaroundtime:digits referrer useragent
      versionid hostid sigv ciphersuite authtype endpoint tlsversion accesspointarn aclrequired sourceregion`),
    start: new RegExp(String.raw`^\S+ \S+ ${BRACKETED_TIME} \S+ \S+ \S+ \S+\.\S+ `),
    minFields: 18,
    cellsOf: (fields) => fields.with(2, utcOf(fields[2] as string)),
  },
  {
    title: 'a log in the common or combined format',
    columns: cellColumns('host user time:time method path protocol status:int bytes:int referer agent'),
    start: new RegExp(String.raw`^\S+ \S+ \S+ ${BRACKETED_TIME} "`),
    minFields: 7,
    isExtensible: true,
    cellsOf: ([host = '', , user = '', time = '', request = '', ...rest]) => [
      host,
      user,
      utcOf(time),
      ...partsOfRequest(request),
      ...rest,
    ],
  },
];

/** Fields have spaces between them. One in quotes or brackets may hold spaces. Gives nothing if one is not closed. */
export function splitFields(line: string): string[] | undefined {
  const fields: string[] = [];
  for (let at = 0; at < line.length; ) {
    const isTime = line[at] === '[' && line[at + 3] === '/';
    if (line[at] === '"' || isTime) {
      const close = findClosing(line, at + 1, isTime ? ']' : '"');
      if (close < 0) return undefined;
      const text = line.slice(at + 1, close);
      fields.push(text.includes('\\') ? text.replace(/\\(["\\])/g, '$1') : text);
      at = close + 2;
    } else {
      const space = line.indexOf(' ', at);
      const end = space < 0 ? line.length : space;
      fields.push(line.slice(at, end));
      at = end + 1;
    }
  }
  return fields;
}

/** Apache escapes a quote within a field and S3 does not, so only one before a space closes it. */
function findClosing(line: string, from: number, mark: string): number {
  for (let at = line.indexOf(mark, from); at >= 0; at = line.indexOf(mark, at + 1)) {
    let backslashes = 0;
    while (line[at - 1 - backslashes] === '\\') backslashes++;
    if (at + 1 === line.length || (line[at + 1] === ' ' && backslashes % 2 === 0)) return at;
  }
  return -1;
}
