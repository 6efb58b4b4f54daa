export interface ObjectInfo {
  key: string;
  size: number;
  /** Changes when the content does. Empty when the store cannot tell. */
  etag: string;
}

/** Starts the etag of an object whose server ignores Range, so that it is read in one piece. */
export const NO_RANGES = 'no-ranges:';

export function supportsRanges(etag: string): boolean {
  return !etag.startsWith(NO_RANGES);
}

export interface ListRequest {
  prefix: string;
  /** Only keys above this one. */
  after?: string;
  /** From the page before; takes the place of `after`. */
  token?: string;
  limit?: number;
  /** Gives the folders just below the prefix in place of the keys in them. */
  isShallow?: boolean;
  /** Lets a store that has real folders leave out those of no interest. The key ends in a slash. */
  wantsFolder?: (key: string) => boolean;
}

export interface ListPage {
  /** In byte order of their keys. A page may be empty and still have a successor. */
  objects: ObjectInfo[];
  /** For a shallow listing. Each ends in a slash. */
  folders?: string[];
  nextToken?: string;
}

export interface ReadRequest {
  start?: number;
  /** Exclusive. */
  end?: number;
  /** Fail if the object is no longer this version. */
  etag?: string;
  /** Room for the whole range, which a store may use in place of new buffers. */
  into?: Buffer;
}

export interface UploadRequest {
  overwrite: boolean;
  /** The job that writes. An existing object that the same job wrote counts as written. */
  owner: string;
  /** The object will not be much larger than this. It lets an upload to S3 keep to parts of one size. */
  expectedBytes?: number;
}

/** S3's, for every part of an upload but the last. Nothing smaller can be copied. */
export const MIN_PART_BYTES = 5 * 1024 * 1024;

/** An object on its way in: invisible until `commit`, and then whole. */
export interface Upload {
  /** The caller may reuse `bytes` once this resolves. */
  write(bytes: Uint8Array): Promise<void>;
  /** Adds a range of another object without fetching it. Returns false, having added nothing, where it cannot. */
  copy(source: Located, range: { start: number; end: number }): Promise<boolean>;
  /** Ends the writing, and leaves `commit` only the last, quick step. */
  finish(): Promise<void>;
  /** Once it is finished: what `Store.holds` will know the object by. */
  receipt(): Promise<string>;
  commit(): Promise<void>;
  abort(): Promise<void>;
}

/** A flat space of keys: a bucket, a web server, or the local disk. It retries what is worth retrying. */
export interface Store {
  /** An object's address is this followed by its key. */
  readonly root: string;
  head(key: string): Promise<ObjectInfo | undefined>;
  list(request: ListRequest): Promise<ListPage>;
  /** Fails as `not-found` when the object is missing. */
  read(key: string, request?: ReadRequest): AsyncIterable<Uint8Array>;
  /** Writes a small object unless it exists. Returns false when it does. */
  create(key: string, bytes: Uint8Array): Promise<boolean>;
  /** Stores a local file and removes it. */
  moveIn(key: string, path: string): Promise<void>;
  remove(keys: string[]): Promise<void>;
  /** Removes every key under a prefix that ends in a slash. */
  removeFolder(prefix: string): Promise<void>;
  upload(key: string, request: UploadRequest): Promise<Upload>;
  /** Whether the upload that gave this receipt was committed, and its object is still there. */
  holds(key: string, receipt: string): Promise<boolean>;
  /** Aborts what dead writers left open: the uploads to a key, or with `isPrefix` to every key that starts so. */
  abortUploads(key: string, which: { owner: string; isPrefix?: boolean }): Promise<void>;
}

/** What governs one caller's requests to a store. */
export interface Traffic {
  signal?: AbortSignal;
  /** Awaited before every request, retries included. */
  beforeRequest?: () => Promise<void>;
}

export interface Located {
  store: Store;
  key: string;
}

export async function* listAll(store: Store, request: ListRequest): AsyncGenerator<ObjectInfo> {
  let token: string | undefined;
  do {
    const page = await store.list({ ...request, token });
    yield* page.objects;
    token = page.nextToken;
  } while (token !== undefined);
}

export async function readAll(store: Store, key: string, request?: ReadRequest): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of store.read(key, request)) chunks.push(chunk);
  return Buffer.concat(chunks);
}
