// The components run either inside a TypeScript program, or inside the plugin that serves other languages.
let inPlugin = false;

/** For the plugin to call, before it constructs anything. */
export function enterPlugin(): void {
  inPlugin = true;
}

export const isPlugin = (): boolean => inPlugin;
