export interface Exit {
  readonly code: number | null;
  /** Such as "exit code 1" or "SIGKILL". */
  readonly cause: string;
}

/** One run of a program, as a process or as a thread. */
export interface Run {
  readonly pid: number | undefined;
  readonly exited: Promise<Exit>;
  askToStop(): void;
  kill(): void;
}
