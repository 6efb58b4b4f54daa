// Node's Buffer has had these methods in every release, but @types/node leaves them out.
// They skip the argument checks of toString and write, which cost more than a short copy.
interface Buffer {
  latin1Slice(start: number, end: number): string;
  utf8Slice(start: number, end: number): string;
  utf8Write(text: string, offset: number, maxBytes?: number): number;
  latin1Write(text: string, offset: number, maxBytes?: number): number;
}
