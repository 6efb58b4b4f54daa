// What the stack's template and the commands that manage it must agree on.
import type { Role } from '../lib/queue/routing.ts';

export const PORTS = { grpc: 50051, page: 50080, nats: 4222, natsCluster: 6222 };
export const MESH_NAME = 'mesh.bucketmill.internal';
export const ZONES = [0, 1, 2];
/** The value of `Release` under which the stack has no machines. */
export const NO_RELEASE = 'none';

/** Each NATS node has a subnet to itself, so that no other machine is given its address while it is being replaced. */
export const natsSubnet = (zone: number): string => `10.77.48.${16 * zone}/28`;
/** start.sh works this out from the subnet. */
export const natsAddress = (zone: number): string => `10.77.48.${16 * zone + 10}`;

export interface Shape {
  vcpus: number;
  memoryGb: number;
}

export interface WorkerShape extends Shape {
  size: 'full' | 'small';
  services: Role[];
  /** What one machine gets through in a few minutes, about the time that another takes to arrive. */
  tasksPerMachine: number;
  cap: 'MaxParsers' | 'MaxOthers';
  /** Left out where `ScratchGb` decides. */
  diskGb?: number;
}

/** The coordinator's and NATS's, unless a type is named. */
export const STANDING_SHAPE: Shape = { vcpus: 2, memoryGb: 8 };

const OTHERS = { size: 'full', cap: 'MaxOthers' } as const;

/** By the role of the machines. */
export const WORKER_SHAPES: Record<string, WorkerShape> = {
  lister: { ...OTHERS, services: ['lister'], vcpus: 2, memoryGb: 8, tasksPerMachine: 2000, diskGb: 30 },
  parser: {
    size: 'full',
    cap: 'MaxParsers',
    services: ['parser'],
    vcpus: 16,
    memoryGb: 32,
    tasksPerMachine: 400,
    diskGb: 50,
  },
  aggregator: { ...OTHERS, services: ['aggregator'], vcpus: 8, memoryGb: 32, tasksPerMachine: 100 },
  publisher: { ...OTHERS, services: ['publisher'], vcpus: 8, memoryGb: 32, tasksPerMachine: 100 },
  worker: {
    size: 'small',
    cap: 'MaxOthers',
    services: ['lister', 'parser', 'aggregator', 'publisher'],
    vcpus: 4,
    memoryGb: 16,
    tasksPerMachine: 100,
  },
};

export const MACHINE_ROLES = ['nats', 'coordinator', ...Object.keys(WORKER_SHAPES)];

export const certificateNames = (address: string): string[] => [MESH_NAME, address, ...ZONES.map(natsAddress)];
