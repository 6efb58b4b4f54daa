import { option, type Page, TEXT_FORMATS, type TextFormat, withDefault } from '../core/plugin-api.ts';

/** The options of the analyses that write a page's text. */
export function textOptions(usual: TextFormat) {
  return {
    mainText: option.switch('only the main text, without navigation, comments and other boilerplate'),
    textFormat: withDefault(
      option.choice(TEXT_FORMATS, 'all on one line; a line for each paragraph, list item and table row; or Markdown'),
      usual,
    ),
  };
}

export function textOf(page: Page, { mainText, textFormat }: { mainText: boolean; textFormat: TextFormat }): string {
  return mainText ? page.mainTextAs(textFormat) : page.textAs(textFormat);
}
