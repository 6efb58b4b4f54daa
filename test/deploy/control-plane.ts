// Stands in for the few calls that the AWS CLI makes to CloudFormation, SSM and Secrets Manager. It creates nothing.
import { text } from 'node:stream/consumers';
import { parse } from 'yaml';
import { serveHttp } from '../../tools/servers/http.ts';

const OUTPUTS = {
  Address: '192.0.2.10',
  WorkBucket: 'mill-work',
  ResultsBucket: 'mill-results',
  Token: 'arn:token',
  Tls: 'arn:tls',
};

/** `stack` holds the parameters and outputs while there is one. */
export async function startControlPlane() {
  const secrets = { [OUTPUTS.Token]: 'generated0token' };
  const plane = { stack: undefined, url: '' };
  let proposed;

  function checked(form) {
    const given = [...form].flatMap(([name, key]) =>
      name.endsWith('ParameterKey') ? [[key, form.get(name.replace(/Key$/, 'Value'))]] : [],
    );
    const values = Object.fromEntries(given);
    for (const [name, { Default, AllowedPattern = '.+' }] of Object.entries(
      parse(form.get('TemplateBody')).Parameters,
    )) {
      if (!new RegExp(`^${AllowedPattern}$`).test(values[name] ?? Default ?? '')) throw new Error(`a bad ${name}`);
    }
    return values;
  }

  const CALLS = {
    GetParameter: () => ({ Parameter: { Value: 'ami-0123456789abcdef0' } }),
    PutSecretValue: ({ SecretId, SecretString }) => Object.assign(secrets, { [SecretId]: SecretString }) && {},
    GetSecretValue({ SecretId }) {
      if (!secrets[SecretId]) throw new Error('it has no value');
      return { SecretString: secrets[SecretId] };
    },
    DescribeStacks(form) {
      if (!plane.stack) throw new Error(`Stack with id ${form.get('StackName')} does not exist`);
      const outputs = Object.entries(OUTPUTS).map(
        ([key, value]) => `<member><OutputKey>${key}</OutputKey><OutputValue>${value}</OutputValue></member>`,
      );
      return `<Stacks><member><StackStatus>CREATE_COMPLETE</StackStatus><Outputs>${outputs.join('')}</Outputs></member></Stacks>`;
    },
    CreateChangeSet(form) {
      proposed = { ...checked(form), ...OUTPUTS, 'AWS::StackName': form.get('StackName'), 'AWS::Region': 'us-east-1' };
      return '<Id>change</Id>';
    },
    DescribeChangeSet: () => '<Status>CREATE_COMPLETE</Status>',
    ExecuteChangeSet: () => Object.assign(plane, { stack: proposed }) && '',
    DeleteStack: () => Object.assign(plane, { stack: undefined }) && '',
  };

  const server = await serveHttp(async (request, response) => {
    const body = await text(request);
    const target = request.headers['x-amz-target']?.split('.')[1];
    const form = new URLSearchParams(body);
    const action = form.get('Action');
    try {
      if (target) response.end(JSON.stringify(CALLS[target](JSON.parse(body))));
      else
        response.end(
          `<${action}Response><${action}Result>${CALLS[action](form)}</${action}Result></${action}Response>`,
        );
    } catch ({ message }) {
      const xml = `<ErrorResponse><Error><Code>ValidationError</Code><Message>${message}</Message></Error></ErrorResponse>`;
      response.writeHead(400).end(target ? JSON.stringify({ __type: 'ResourceNotFoundException', message }) : xml);
    }
  });
  return Object.assign(plane, { url: server.url });
}
