/** HTML from templates. A value is text unless it is itself `Markup`, so that nothing can be left unescaped. */
import { printable } from '@iofs-ts/core/text/printable';

export class Markup {
  readonly text: string;

  /** Only for text that iofs wrote itself. */
  constructor(text: string) {
    this.text = text;
  }
}

export type Content = Markup | string | number | false | undefined | Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(render).join('');
  if (content === false || content === undefined) return '';
  return printable(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function markup(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.map((part, at) => part + render(values[at])).join(''));
}

/** Our sentences mark code with backquotes. */
export function withCode(text: string): Content {
  return text.split('`').map((part, at) => (at % 2 === 1 ? markup`<code>${part}</code>` : part));
}

/** JSON that cannot end the script element that it stands in. */
export function embeddedJson(value: unknown): Markup {
  return new Markup(JSON.stringify(value).replaceAll('<', '\\u003c'));
}
