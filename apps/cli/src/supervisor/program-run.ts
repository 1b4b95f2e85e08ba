/** How a supervised process or thread ended. */
export interface Exit {
  /** Null if a signal ended the process, or if it could not start. */
  readonly code: number | null;
  /** The reason for the log, such as "exit code 1" or "SIGKILL". */
  readonly cause: string;
}

/** One run of a program, as a process or as a thread. */
export interface ProgramRun {
  readonly pid: number | undefined;
  readonly exited: Promise<Exit>;
  /** Asks the program to drain and exit. */
  askToStop(): void;
  /** Ends the program at once. */
  kill(): void;
}
