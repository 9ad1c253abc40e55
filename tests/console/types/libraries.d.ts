// The little that the console uses of the libraries which it loads as plain scripts.

declare const Plotly: {
  react(target: HTMLElement, traces: object[], layout: object, config: object): Promise<unknown>;
  relayout(target: HTMLElement, change: object): Promise<unknown>;
  purge(target: HTMLElement): void;
};

declare function SwaggerUIBundle(options: object): unknown;
