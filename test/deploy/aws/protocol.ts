// The three ways in which AWS's services are called: JSON, the query protocol, and EC2's dialect of that.
import { text } from 'node:stream/consumers';
import { serveHttp } from '../../../tools/servers/http.ts';

export const awsError = (code, message) => Object.assign(new Error(message), { code });

function toXml(value, itemTag) {
  if (Array.isArray(value)) return value.map((item) => `<${itemTag}>${toXml(item, itemTag)}</${itemTag}>`).join('');
  if (typeof value !== 'object') return String(value).replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  const fields = Object.entries(value).filter(([, field]) => field !== undefined);
  return fields.map(([name, field]) => `<${name}>${toXml(field, itemTag)}</${name}>`).join('');
}

const PREFIXES = { monitoring: 'cloudwatch' };

/**
 * `calls` has a function for each action, by its name in IAM, such as `ec2:AssociateAddress`. It is given the request's
 * JSON, or its form with keys such as `Parameters.member.1.ParameterKey`. `admit` may throw to refuse an action.
 */
export function serveCalls(calls, admit) {
  return serveHttp(async (request, response) => {
    const body = await text(request);
    const service = request.headers.authorization.split('/')[3];
    const target = request.headers['x-amz-target']?.split('.').at(-1);
    const input = target ? JSON.parse(body) : Object.fromEntries(new URLSearchParams(body));
    const name = target ?? input.Action;
    const action = `${PREFIXES[service] ?? service}:${name}`;
    try {
      await admit(action);
      const output = (await calls[action](input)) ?? {};
      const xml = () =>
        service === 'ec2' ? toXml(output, 'item') : `<${name}Result>${toXml(output, 'member')}</${name}Result>`;
      response.end(target ? JSON.stringify(output) : `<${name}Response>${xml()}</${name}Response>`);
    } catch ({ code: Code = 'ValidationError', message: Message }) {
      const error = { Error: { Code, Message } };
      const xml = toXml(service === 'ec2' ? { Response: { Errors: error } } : { ErrorResponse: error });
      response.writeHead(400).end(target ? JSON.stringify({ __type: Code, message: Message }) : xml);
    }
  });
}
