// Limits the requests that a whole process has open at one web server. Runs on the main thread.
import { Cache } from '../util/cache.ts';

export interface TurnRequest {
  root: string;
  maxConnections: number;
}

export interface Turn {
  id: number;
  /** The address that this server last served, if any. */
  lastServed: string | undefined;
}

export interface TurnEnd {
  id: number;
  served?: string;
  /** The server may have meant that there are too many requests. */
  wasRefused?: boolean;
}

interface Waiter {
  owner: object;
  maxConnections: number;
  admit(turn: Turn): void;
}

interface Server {
  open: number;
  /** Halved by a refusal, and regained one success at a time. */
  limit: number;
  cuts: number;
  lastServed?: string;
  waiting: Set<Waiter>;
}

const servers = new Cache<string, Server>(10_000);
const openTurns = new Map<number, { server: Server; owner: object; cutsAtStart: number }>();
const goneOwners = new WeakSet<object>();
let turns = 0;

export function takeTurn({ root, maxConnections }: TurnRequest, owner: object): Promise<Turn> {
  const server = servers.get(root, () => ({ open: 0, limit: Infinity, cuts: 0, waiting: new Set() }));
  return new Promise((admit) => {
    server.waiting.add({ owner, maxConnections, admit });
    admitWaiting(server);
  });
}

export function endTurn({ id, served, wasRefused }: TurnEnd): void {
  const turn = openTurns.get(id);
  if (!turn) return;
  const { server } = turn;
  if (served) {
    server.lastServed = served;
    server.limit += 1 / server.limit;
  }
  // Requests that were already out when the limit fell say nothing new.
  if (wasRefused && turn.cutsAtStart === server.cuts) {
    server.limit = Math.max(1, Math.min(server.limit, server.open) / 2);
    server.cuts++;
  }
  openTurns.delete(id);
  server.open--;
  admitWaiting(server);
}

/** For a thread that has ended. */
export function endTurnsOf(owner: object): void {
  goneOwners.add(owner);
  for (const [id, turn] of openTurns) if (turn.owner === owner) endTurn({ id });
}

function admitWaiting(server: Server): void {
  for (const waiter of server.waiting) {
    const { owner, maxConnections, admit } = waiter;
    if (server.open >= Math.min(maxConnections, Math.floor(server.limit))) return;
    server.waiting.delete(waiter);
    if (goneOwners.has(owner)) continue;
    server.open++;
    openTurns.set(++turns, { server, owner, cutsAtStart: server.cuts });
    admit({ id: turns, lastServed: server.lastServed });
  }
}
