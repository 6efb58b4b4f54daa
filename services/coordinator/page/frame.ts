import { stateOf } from '../../core/job/job-facts.ts';
import type { Job } from '../../lib/messages.ts';
import { type Html, html } from './html.ts';

export interface View {
  title: string;
  body: Html;
  /** How often the page fetches itself again; never when left out. */
  refreshMs?: number;
}

export function frame({ title, body, refreshMs }: View): string {
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · bucketmill</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/page.css">
<script src="/page.js" defer></script>
<header><a href="/">bucketmill</a><span id="offline" hidden>The coordinator does not answer; this is the last that was heard.</span></header>
<main data-live="${refreshMs}">${body}</main>
</html>
`.text;
}

export const pathOf = ({ id }: Pick<Job, 'id'>): string => `/jobs/${encodeURIComponent(id)}`;

export function badge(job: Job): Html {
  return html`<span class="badge ${stateOf(job)}">${stateOf(job)}</span>`;
}

export function signInView(problem?: string): View {
  const body = html`<h1>Sign in</h1><section><form method="post" action="/sign-in">
<p><label>This mesh's token, <code>BUCKETMILL_TOKEN</code><br><input type="password" name="token" autocomplete="current-password" autofocus required></label></p>
${problem && html`<p class="failed">${problem}</p>`}<button>Sign in</button></form></section>`;
  return { title: 'Sign in', body };
}

export function problemView(problem: string): View {
  return { title: 'Problem', body: html`<section><p>${problem}</p><p><a href="/">All jobs</a></p></section>` };
}
