import { randomUUID } from "node:crypto";
import type { Faults } from "../faults";
import type { Answer, QueryEngine, QueryParameter } from "../sql";
import { type LocalField, ServiceRefusal } from "../values/fields";
import { restRow } from "../values/output";

const MAX_JOBS = 100;
/** The least that the service bills for each table. */
const BYTES_PER_TABLE = 10 * 1024 * 1024;

export interface QueryBody {
  query: string;
  useLegacySql?: boolean;
  queryParameters?: QueryParameter[];
  dryRun?: boolean;
  jobCreationMode?: string;
  maximumBytesBilled?: string;
  requestId?: string;
  formatOptions?: { useInt64Timestamp?: boolean };
}

type Page = { jobComplete: boolean; pageToken?: string } & Record<string, unknown>;

function standardSql({ query, useLegacySql }: QueryBody): string {
  if (useLegacySql !== false) throw new ServiceRefusal(400, "Legacy SQL is the default, and is not supported here");
  return query;
}

/** The REST API's jobs.query and jobs.getQueryResults. */
export class QueryJobs {
  private readonly jobs = new Map<string, { answer: Answer; failure: string | undefined }>();

  constructor(
    private readonly engine: QueryEngine,
    private readonly faults: Faults,
  ) {}

  async start(project: string | undefined, body: QueryBody): Promise<object> {
    const answer = await this.engine.query(standardSql(body), body.queryParameters, project);
    const bytes = answer.tables * BYTES_PER_TABLE;
    if (body.dryRun)
      return { jobComplete: true, schema: { fields: answer.fields }, totalBytesProcessed: String(bytes) };
    if (bytes > Number(body.maximumBytesBilled ?? Infinity)) {
      const message = `Query exceeded limit for bytes billed: ${body.maximumBytesBilled}. ${bytes} or higher required.`;
      throw new ServiceRefusal(400, message, "bytesBilledLimitExceeded");
    }
    // The same request id names the same job, and a job that has failed stays failed.
    const jobId = body.requestId ?? randomUUID();
    if (!this.jobs.has(jobId)) this.jobs.set(jobId, { answer, failure: this.faults.jobFailures.shift() });
    if (this.jobs.size > MAX_JOBS) this.jobs.delete(this.jobs.keys().next().value as string);
    const page = this.page(jobId, 0, body.formatOptions?.useInt64Timestamp === true);
    const inline = body.jobCreationMode === "JOB_CREATION_OPTIONAL" && page.jobComplete && !page.pageToken;
    return inline ? { ...page, jobReference: undefined, queryId: jobId } : page;
  }

  results(jobId: string, search: URLSearchParams): object {
    if (search.get("location") !== "US") throw new ServiceRefusal(404, "Not found: Job");
    return this.page(jobId, Number(search.get("pageToken")), search.has("formatOptions.useInt64Timestamp", "true"));
  }

  columnsOf(view: QueryBody): Promise<LocalField[]> {
    return this.engine.columnsOf(standardSql(view));
  }

  private page(jobId: string, start: number, micros: boolean): Page {
    const { answer, failure } = this.jobs.get(jobId) ?? {};
    if (!answer) throw new ServiceRefusal(404, "Not found: Job");
    const jobReference = { jobId, location: "US" };
    if (this.faults.unfinishedReplies > 0) {
      this.faults.unfinishedReplies--;
      return { jobReference, jobComplete: false };
    }
    if (failure) throw new ServiceRefusal(400, "The job failed.", failure);
    const end = start + this.faults.pageSize;
    const rows = answer.rows.slice(start, end).map((row) => restRow(answer.fields, row, micros));
    return {
      jobReference,
      jobComplete: true,
      schema: { fields: answer.fields },
      totalRows: String(answer.rows.length),
      rows: rows.length > 0 ? rows : undefined,
      pageToken: end < answer.rows.length ? String(end) : undefined,
    };
  }
}
