version: v2
clean: true
plugins:
  - local: protoc-gen-es
    out: services/lib/gen
    opt: [target=ts, import_extension=ts]
