import { readFileSync } from 'node:fs';
import { type DescFile, type DescService, fromBinary, toBinary } from '@bufbuild/protobuf';
import { type FileDescriptorProto, FileDescriptorProtoSchema, FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import type { Server } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import { protoPath } from 'grpc-health-check';
import { PACKAGE_FILES } from '../package-files.ts';

/** proto-loader leaves "Entry" off the names of map entries, and grpcurl refuses such a file. */
function healthFile(): FileDescriptorProto {
  const loaded = loadSync(protoPath)['grpc.health.v1.HealthCheckRequest'] as { fileDescriptorProtos: Buffer[] };
  const file = fromBinary(FileDescriptorProtoSchema, loaded.fileDescriptorProtos[0] as Buffer);
  for (const message of file.messageType) {
    for (const entry of message.nestedType.filter(
      ({ options, name }) => options?.mapEntry && !name.endsWith('Entry'),
    )) {
      for (const field of message.field) if (field.typeName === entry.name) field.typeName += 'Entry';
      entry.name += 'Entry';
    }
  }
  return file;
}

/** Serves reflection, v1 and v1alpha, for these services and for health. */
export function addReflection(server: Server, services: DescService[]): void {
  const files = new Set([healthFile()]);
  // The descriptors in generated code have no comments.
  const commented = fromBinary(FileDescriptorSetSchema, readFileSync(PACKAGE_FILES.descriptors)).file;
  const add = (file: DescFile): void => {
    for (const dependency of file.dependencies) add(dependency);
    files.add(commented.find(({ name }) => name === file.proto.name) ?? file.proto);
  };
  for (const { file } of services) add(file);
  const fileDescriptorProtos = [...files].map((file) => Buffer.from(toBinary(FileDescriptorProtoSchema, file)));
  const names = [...services.map(({ typeName }) => typeName), 'grpc.health.v1.Health'];
  new ReflectionService({ all: { fileDescriptorProtos } } as never, { services: names }).addToServer(server);
}
