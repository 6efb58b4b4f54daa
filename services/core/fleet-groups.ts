// How a coordinator and `fleet.sh` read a fleet's Auto Scaling groups.

export const FLEET_TAGS = {
  fleet: 'bucketmill:fleet',
  /** The services that each machine runs, with spaces between. */
  services: 'bucketmill:services',
  /** The backlog that one machine is kept for. Only groups of workers have it. */
  tasksPerMachine: 'bucketmill:tasks-per-machine',
};

export function tagOf({ Tags = [] }: { Tags?: { Key?: string; Value?: string }[] }, key: string): string | undefined {
  return Tags.find(({ Key }) => Key === key)?.Value;
}

/** An instance that is starting or running. One that is leaving no longer counts towards its group's size. */
export function isStaying({ LifecycleState = '' }: { LifecycleState?: string }): boolean {
  return /^(Pending|InService)/.test(LifecycleState);
}

/** Why the latest of a group's activities to have ended failed, if it did. They come newest first. */
export function latestFailure(
  activities: { StatusCode?: string; StatusMessage?: string; EndTime?: unknown }[] = [],
): string | undefined {
  const latest = activities.find(({ EndTime }) => EndTime);
  return latest?.StatusCode === 'Successful' ? undefined : latest?.StatusMessage;
}
