import { type DescFile, type DescService, toBinary } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import type { Server } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import { protoPath } from 'grpc-health-check';

/** Serves reflection, v1 and v1alpha, for these services and for health. */
export function addReflection(server: Server, services: DescService[]): void {
  const files = new Map<string, DescFile>();
  const add = (file: DescFile): void => {
    for (const dependency of file.dependencies) add(dependency);
    files.set(file.name, file);
  };
  for (const { file } of services) add(file);
  const fileDescriptorProtos = [...files.values()].map((file) =>
    Buffer.from(toBinary(FileDescriptorProtoSchema, file.proto)),
  );
  const ours = { format: 'Protocol Buffer 3 DescriptorProto', type: {}, fileDescriptorProtos };
  const names = [...services.map(({ typeName }) => typeName), 'grpc.health.v1.Health'];
  new ReflectionService({ ...loadSync(protoPath), ours } as never, { services: names }).addToServer(server);
}
