// What pva adds to LSP. docs/lsp.md describes each message.

import { NotificationType, type Position, RequestType } from "vscode-languageclient/node";

/** A function, by its name or by a position inside it. A lens's command carries one. */
export type FunctionLocator = { uri: string } & (
  { function: string; namesake?: number } | { position: Position }
);

export type ReportParams = FunctionLocator & { with?: Record<string, string>; full?: boolean };

export interface Row {
  depth: number;
  markdown: string;
  details: { markdown: string }[];
}

export interface Report {
  function: string;
  /** Which of the definitions of that name that the build leaves out. */
  namesake?: number;
  parameters: string[];
  markdown: string;
  /** Only the short report has them. */
  rows?: Row[];
}

export interface DocumentStatus {
  uri: string;
  missingHeaders: string[];
  /** Why the document has no values. */
  refusal?: string | null;
}

export const reportRequests = {
  behavior: new RequestType<ReportParams, Report | null, void>("pva/behavior"),
  diff: new RequestType<ReportParams, Report | null, void>("pva/diff"),
};

export type ReportKind = keyof typeof reportRequests;

export interface ChangedFunction {
  uri: string;
  line: number;
  function: string;
  title: string;
}

export const changesRequest = new RequestType<
  { uri: string },
  { functions: ChangedFunction[] } | null,
  void
>("pva/changes");

export const doctorRequest = new RequestType<{ uri: string }, { text: string }, void>("pva/doctor");

export const statusNotification = new NotificationType<DocumentStatus>("pva/status");
