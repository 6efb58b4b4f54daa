export function instanceMetadataUrl(): URL {
  return new URL(process.env.AWS_EC2_METADATA_SERVICE_ENDPOINT || 'http://169.254.169.254');
}
