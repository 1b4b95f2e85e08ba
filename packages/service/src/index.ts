export { EVAL_CALL, type EvalRequest, evalRefusal } from './eval/answer.ts';
export type { EvalResult } from './eval/evaluate.ts';
export { createHealthServer } from './health-server.ts';
export { listen } from './listen.ts';
export { type LogRecord, logText } from './log-text.ts';
export { createLogger, type Logger } from './logger.ts';
export { openBroker } from './open-broker.ts';
export { createRedactor, type Redact } from './redact.ts';
export { runService } from './run.ts';
export {
  EXIT_NEEDS_OPERATOR,
  type InstanceStatus,
  OperatorError,
  type Service,
  type ServiceContext,
} from './service.ts';
export { onStopRequest } from './stop-request.ts';
