import type { Resources } from './terms.ts';

/** A day more than a job's files are kept, for when no coordinator is left to clear them. */
const WORK_DAYS = 8;
const ABORT_UPLOADS = {
  Id: 'unfinished-uploads',
  Status: 'Enabled',
  AbortIncompleteMultipartUpload: { DaysAfterInitiation: 1 },
};

function bucket(rules: object[]) {
  const closed = {
    BlockPublicAcls: true,
    BlockPublicPolicy: true,
    IgnorePublicAcls: true,
    RestrictPublicBuckets: true,
  };
  return {
    Type: 'AWS::S3::Bucket',
    Properties: { PublicAccessBlockConfiguration: closed, LifecycleConfiguration: { Rules: rules } },
  };
}

export function storage(): Resources {
  const expiring = Object.entries({ work: 'store/work/', results: 'store/results/', logs: 'logs/' }).map(
    ([Id, Prefix]) => ({
      Id,
      Status: 'Enabled',
      Prefix,
      ExpirationInDays: WORK_DAYS,
    }),
  );
  return {
    WorkBucket: bucket([ABORT_UPLOADS, ...expiring]),
    ResultsBucket: {
      ...bucket([ABORT_UPLOADS]),
      DeletionPolicy: 'RetainExceptOnCreate',
      UpdateReplacePolicy: 'Retain',
    },
    Token: {
      Type: 'AWS::SecretsManager::Secret',
      Properties: {
        Description: 'BUCKETMILL_TOKEN',
        GenerateSecretString: { PasswordLength: 48, ExcludePunctuation: true },
      },
    },
    Tls: {
      Type: 'AWS::SecretsManager::Secret',
      Properties: { Description: "The mesh's key, its certificate and its authority, as PEM; fleet.sh fills it" },
    },
  };
}
