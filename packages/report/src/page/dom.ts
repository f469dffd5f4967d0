export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...children);
  return created;
}

export function byId(id: string): HTMLElement {
  return document.getElementById(id)!;
}

/** Replaces a chart with the reason that the page gives for its having nothing to show. */
export function sayEmpty(chart: HTMLElement): void {
  chart.parentElement!.querySelector('.hint')?.remove();
  chart.replaceWith(element('p', { className: 'empty' }, chart.dataset['empty']!));
}

/** A colour of the present theme, as `#rrggbb`. */
export function colour(name: string): string {
  const probe = document.body.appendChild(element('span'));
  probe.style.color = `var(--${name})`;
  const channels = getComputedStyle(probe).color.match(/\d+/g)!.slice(0, 3);
  probe.remove();
  return `#${channels.map((channel) => Number(channel).toString(16).padStart(2, '0')).join('')}`;
}
