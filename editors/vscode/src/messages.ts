// What the report panel and its page say to each other.

/** Values for a function's inputs, as the user typed them. */
export type Inputs = Record<string, string>;

export interface PageContent {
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
  { kind: "ready" } | { kind: "inputs"; inputs: Inputs } | { kind: "link"; href: string };
