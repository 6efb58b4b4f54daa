// AssemblyScript, compiled to WebAssembly by the build. Nothing here allocates: callers pass addresses
// in the memory that ../bytes/workspace.ts lays out. A kernel may load a little past the end of its
// input, into the padding after each region, but no result depends on what it finds there.

export { copyBytes, find, isAscii } from '../../lib/kernels/search';
export { projectCells } from './csv';
export { splitLine, splitNames } from './fields';
export { firstLineEnd, readHttpHead, readWarcHead, useBytes } from './heads';
export { gzipHeaderEnd, startMember } from './inflate-head';
export { projectionEnd, projectJson, projectLines, skipJson } from './json';
export { mayLinkTo } from './link-hint';
export { scanPage } from './links';
export { chooseBlocks } from './main-text/choose';
export { describeContext } from './main-text/context';
export { describeBlocks, findHeadline } from './main-text/features';
export { scoreBlocks } from './main-text/forest';
export { findMemberEnd } from './member-end';
export { joinBlocks } from './outline/join';
export { readAttributes } from './outline/noted-tags';
export { outlinePage } from './outline/walk';
export { passMembers } from './pass-members';
export { tailShape } from './urls';
