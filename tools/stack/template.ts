import { Document, isCollection, isScalar, Scalar, visit } from 'yaml';
import { NO_RELEASE } from '../../services/fleet/design.ts';
import { PARAMETERS } from '../../services/fleet/parameters.ts';
import { network } from './network.ts';
import { roles } from './roles.ts';
import { standing } from './standing.ts';
import { storage } from './storage.ts';
import { ref } from './terms.ts';
import { sizeCondition, workers } from './workers.ts';

/** What is this short as JSON is written on one line, since CloudFormation takes only 51,200 bytes in a request. */
const MAX_LINE_LENGTH = 240;

const is = (parameter: string, value: string) => ({ 'Fn::Equals': [ref(parameter), value] });
const isNot = (parameter: string, value: string) => ({ 'Fn::Not': [is(parameter, value)] });

/** deploy/ec2/stack.yaml. It is generated because CloudFormation has no loops without macros. */
export function stackTemplate(): string {
  const outputs = ['Address', 'WorkBucket', 'ResultsBucket', 'Token', 'Tls'];
  const template = {
    AWSTemplateFormatVersion: '2010-09-09',
    Description: 'A bucketmill mesh whose workers scale with their backlog, from zero and to zero',
    Parameters: PARAMETERS,
    Conditions: {
      HasRelease: isNot('Release', NO_RELEASE),
      HasNatsCluster: is('NatsNodes', '3'),
      HasCoordinatorType: isNot('CoordinatorType', ''),
      HasNatsType: isNot('NatsType', ''),
      [sizeCondition('full')]: is('Size', 'full'),
      [sizeCondition('small')]: is('Size', 'small'),
    },
    Resources: { ...network(), ...storage(), ...roles(), ...standing(), ...workers() },
    Outputs: Object.fromEntries(outputs.map((name) => [name, { Value: ref(name) }])),
  };
  const document = new Document(template, { version: '1.1', aliasDuplicateObjects: false });
  visit(document, (_, node, path) => {
    if (isCollection(node) && JSON.stringify(node).length <= MAX_LINE_LENGTH) node.flow = true;
    // Within a line, older readers of YAML take a colon for the end of a key.
    const isInLine = path.some((parent) => isCollection(parent) && parent.flow);
    if (isInLine && isScalar(node) && /[:?]/.test(String(node.value))) node.type = Scalar.QUOTE_DOUBLE;
  });
  const text = document.toString({ lineWidth: 0, indentSeq: false, flowCollectionPadding: false, directives: false });
  return `# Written by \`npm run generate\` from tools/stack. Bring it up with fleet.sh.\n${text}`;
}
