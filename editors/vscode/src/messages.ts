// What the report panel and its page say to each other.

/** Values for a function's inputs, as the user typed them. */
export type Inputs = Record<string, string>;

export interface Options {
  /** The report is that of the function under the cursor. */
  follow: boolean;
  /** The full listing stands in for the short report. */
  full: boolean;
}

export interface PageContent {
  options: Options;
  /** Identifies the report. The page keeps its form while this stays the same. */
  subject: string;
  html: string;
  /** The inputs that get a field at once. Absent if the report takes none. */
  parameters?: string[];
  inputs: Inputs;
  /** Why the report could not be made, or empty. */
  problem: string;
}

export type PageEvent =
  | { kind: "ready" }
  | { kind: "inputs"; inputs: Inputs }
  | { kind: "options"; options: Options }
  | { kind: "link"; href: string };
