// The page's whole style and script. They are text here so that they travel in the bundle.

export const STYLE = `
:root { color-scheme: light dark; --ink: #1c2430; --soft: #5d6878; --line: #dde2e9; --paper: #fff; --ground: #f4f6f9; --accent: #2a6fdb; --good: #1a7f48; --bad: #c0342b; --warn: #9a5b00 }
@media (prefers-color-scheme: dark) { :root { --ink: #e6eaf0; --soft: #9aa5b5; --line: #313a47; --paper: #1b212b; --ground: #12161d; --accent: #6ea8ff; --good: #5fd08f; --bad: #ff8a80; --warn: #f0b357 } }
* { box-sizing: border-box }
body { margin: 0; font: 15px/1.45 system-ui, sans-serif; color: var(--ink); background: var(--ground) }
header { padding: 12px 24px; background: var(--paper); border-bottom: 1px solid var(--line); font-weight: 600 }
header a { color: inherit; text-decoration: none }
main { max-width: 1080px; margin: 0 auto; padding: 8px 24px 40px }
h1 { font-size: 22px; margin: 18px 0 4px } h2 { font-size: 15px; margin: 0 0 8px }
section { background: var(--paper); border: 1px solid var(--line); border-radius: 8px; padding: 14px 16px; margin-top: 14px }
a { color: var(--accent) } p { margin: 6px 0; overflow-wrap: anywhere } .soft { color: var(--soft) }
.scroll { overflow-x: auto } table { border-collapse: collapse; width: 100% }
th { text-align: left; color: var(--soft); font-weight: 500; font-size: 13px; white-space: nowrap }
th, td { padding: 5px 14px 5px 0; vertical-align: middle } tbody td { border-top: 1px solid var(--line) }
td { font-variant-numeric: tabular-nums } .tight { white-space: nowrap } td.long, td.places { overflow-wrap: anywhere; min-width: 14em }
.cause, .cell:not(:focus) { display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 2; overflow: hidden }
tr.phase td { border-top: 0; font-size: 13px; padding-top: 0 } tr.phase td:first-child { padding-left: 14px }
td.bar { width: 34% } progress, svg { display: block; width: 100%; min-width: 60px; accent-color: var(--accent) } progress, .bar svg { height: 10px }
rect { fill: var(--accent) } rect.unfinished { opacity: .45 } rect.straggler, rect.retried { fill: currentColor }
.timeline { display: grid; grid-template-columns: auto 1fr; gap: 8px 14px; align-items: center } .timeline rect { stroke: var(--paper); stroke-width: .5 }
.axis { display: flex; justify-content: space-between; border-top: 1px solid var(--line); font-size: 13px }
.badge { font-size: 13px; font-weight: 500; padding: 1px 9px; border-radius: 10px; border: 1px solid; white-space: nowrap; vertical-align: middle }
.running { color: var(--accent) } .succeeded { color: var(--good) } .failed, .retried { color: var(--bad) } .cancelled, .bottleneck, .straggler { color: var(--warn) }
.actions { display: flex; flex-wrap: wrap; gap: 8px 14px; align-items: center; margin-top: 10px }
button, .button { font: inherit; padding: 5px 14px; border-radius: 6px; border: 1px solid var(--accent); background: none; color: var(--accent); cursor: pointer; text-decoration: none }
input, select { font: inherit; padding: 5px 8px } input { width: 24em; max-width: 100% } input[type=number] { width: 5em }
dl { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 10px; margin: 0 } dt { color: var(--soft); font-size: 13px } dd { margin: 0; font-size: 18px }
#offline { color: var(--bad); font-weight: 400; margin-left: 1em }
@media (max-width: 720px) {
  header { padding: 12px } main { padding: 4px 12px 32px } section { padding: 12px } th, td { padding-right: 8px }
  dl { display: grid; grid-template-columns: 1fr 1fr } dd { font-size: 14px }
  .jobs thead, .losses thead, .stages tr > :is(:nth-child(4), :nth-child(5)), .workers tr > :is(:nth-child(3), :nth-child(4), :nth-child(6)) { display: none }
  .jobs tr, .losses tr { display: flex; flex-wrap: wrap; gap: 2px 12px; padding: 8px 0; border-top: 1px solid var(--line) }
  .jobs tr:first-child { border-top: 0 } .jobs td, .losses td { border: 0; padding: 0 }
  .jobs td:first-child { flex: 1 } .jobs td:first-child br { display: none } .jobs code { margin-left: 8px }
  .jobs .places, .losses td:first-child { width: 100% } .jobs .places ~ td { color: var(--soft); font-size: 13px }
  .stages td.bar { width: auto } .stages progress { min-width: 36px } .stages td { font-size: 13px } .stages td.tight:nth-child(6) { white-space: normal }
  .workers td.long { min-width: 8em }
}
`;

/** Fetches the page again while it is live, and swaps in only the parts that changed, which keeps focus and selection. */
export const SCRIPT = `
async function refresh() {
  const main = document.querySelector('main');
  if (!main.dataset.live) return;
  let isOffline = false;
  try {
    if (!document.hidden) {
      const response = await fetch(location.href, { signal: AbortSignal.timeout(10000) });
      if (!response.ok) throw new Error(response.statusText);
      const fresh = new DOMParser().parseFromString(await response.text(), 'text/html').querySelector('main');
      const parts = [...fresh.children];
      if (parts.length !== main.children.length) main.replaceChildren(...parts);
      else parts.forEach((part, index) => part.isEqualNode(main.children[index]) || main.children[index].replaceWith(part));
      main.dataset.live = fresh.dataset.live;
    }
  } catch {
    isOffline = true;
  }
  document.getElementById('offline').hidden = !isOffline;
  setTimeout(refresh, Number(main.dataset.live));
}
addEventListener('submit', (event) => event.target.dataset.ask && !confirm(event.target.dataset.ask) && event.preventDefault());
setTimeout(refresh, 1000);
`;
