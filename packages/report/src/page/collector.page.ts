/** The script of the collector's own pages. They are whole without it: it adds the theme, and refreshes their figures. */
import './report.css';
import './collector.css';
import { byId } from './dom.ts';
import { followTheme } from './theme.ts';

const FOCUSABLE = 'a, button, input, summary, [tabindex]';

/** What names a control from one refresh to the next, though its row has moved. */
function identityOf(control: Element): string {
  const address = control.getAttribute('href')?.split('?theme=')[0];
  return `${control.closest('[id]')?.id} ${address} ${control.getAttribute('aria-label') ?? control.textContent}`;
}

/** The reader keeps their place: the focus, and how far each table is scrolled. */
function replaceContent(main: HTMLElement, fresh: Element): void {
  const focused = main.contains(document.activeElement) ? identityOf(document.activeElement!) : undefined;
  const scrolled = new Map(Array.from(main.querySelectorAll('.scroll'), (box) => [identityOf(box), box.scrollLeft]));
  main.replaceChildren(...fresh.childNodes);
  for (const box of main.querySelectorAll('.scroll')) box.scrollLeft = scrolled.get(identityOf(box)) ?? 0;
  if (focused === undefined) return;
  const same = [...main.querySelectorAll<HTMLElement>(FOCUSABLE)].find((control) => identityOf(control) === focused);
  (same ?? main).focus({ preventScroll: true });
}

async function refresh(main: HTMLElement): Promise<void> {
  // The address may hold a name and password, which `fetch` refuses.
  const reply = await fetch(location.origin + location.pathname + location.search, {
    signal: AbortSignal.timeout(30_000),
  });
  if (!reply.ok) throw new Error(`status ${reply.status}`);
  const fresh = new DOMParser().parseFromString(await reply.text(), 'text/html').querySelector('main')!;
  // Somebody who has selected text is about to copy it.
  if (getSelection()?.isCollapsed !== false) replaceContent(main, fresh);
}

async function keepFresh(main: HTMLElement, everyMs: number): Promise<void> {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, everyMs));
    if (document.hidden) continue;
    byId('stale').hidden = await refresh(main).then(
      () => true,
      () => false,
    );
  }
}

followTheme();
// This script stands above the content, so that the theme is set before anything is drawn.
document.addEventListener('DOMContentLoaded', () => {
  const main = document.querySelector('main')!;
  const seconds = Number(main.dataset['refresh']);
  if (seconds > 0) void keepFresh(main, seconds * 1000);
});
// A browser leaves a focused link where it is if any of it shows, even one letter at the edge of a scrolling table.
document.addEventListener('keyup', ({ key }) => {
  if (key === 'Tab') document.activeElement?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
});
