/**
 * Light or dark: the reader's choice, or else the system's. The choice is kept in the browser's storage. A report that
 * the collector serves is sandboxed and has no storage, so there the choice is kept in the address, as `?theme=dark`.
 */
const STORAGE_KEY = 'iofs-theme';

type Theme = 'light' | 'dark';

function asTheme(text: string | null): Theme | undefined {
  return text === 'light' || text === 'dark' ? text : undefined;
}

function withTheme(address: string, theme: Theme | undefined): string {
  const url = new URL(address);
  if (theme) url.searchParams.set('theme', theme);
  else url.searchParams.delete('theme');
  return url.href;
}

function storedTheme(): Theme | undefined {
  try {
    return asTheme(localStorage.getItem(STORAGE_KEY));
  } catch {
    return undefined;
  }
}

function remember(theme: Theme): void {
  let inAddress: Theme | undefined;
  try {
    localStorage.setItem(STORAGE_KEY, theme);
  } catch {
    inAddress = theme;
  }
  try {
    history.replaceState(history.state, '', withTheme(location.href, inAddress));
  } catch {
    // This browser lets the page change neither. The choice then lasts until the page is closed.
  }
}

/** Sets the theme, and works the button `#theme`. A link with `data-themed` takes the choice along to its page. */
export function followTheme(onChange?: () => void): void {
  const system = matchMedia('(prefers-color-scheme: dark)');
  const { classList } = document.documentElement;
  const button = document.getElementById('theme')!;
  const given = asTheme(new URLSearchParams(location.search).get('theme'));
  if (given) remember(given);
  let chosen = given ?? storedTheme();

  const show = (): void => {
    const dark = chosen ? chosen === 'dark' : system.matches;
    classList.toggle('dark', dark);
    button.textContent = dark ? 'Light theme' : 'Dark theme';
    onChange?.();
  };
  const passOn = ({ target }: Event): void => {
    const link = target instanceof Element && target.closest<HTMLAnchorElement>('a[data-themed]');
    if (link) link.href = withTheme(link.href, chosen);
  };
  button.addEventListener('click', () => {
    remember((chosen = classList.contains('dark') ? 'light' : 'dark'));
    show();
  });
  system.addEventListener('change', show);
  for (const type of ['click', 'auxclick']) document.addEventListener(type, passOn);
  show();
}
