import { randomUUID } from "node:crypto";
import type { Faults } from "./faults";
import { type LocalField, ServiceRefusal } from "./fields";
import { restRow } from "./output";
import type { Answer, QueryEngine, QueryParameter } from "./queries";

const MAX_JOBS = 100;

export interface QueryBody {
  query: string;
  useLegacySql?: boolean;
  queryParameters?: QueryParameter[];
  formatOptions?: { useInt64Timestamp?: boolean };
}

/** The REST API's jobs.query and jobs.getQueryResults. */
export class QueryJobs {
  private readonly jobs = new Map<string, Answer>();

  constructor(
    private readonly engine: QueryEngine,
    private readonly faults: Faults,
  ) {}

  async start(body: QueryBody): Promise<object> {
    const jobId = randomUUID();
    this.jobs.set(jobId, await this.run(body));
    if (this.jobs.size > MAX_JOBS) this.jobs.delete(this.jobs.keys().next().value as string);
    return this.page(jobId, 0, body.formatOptions?.useInt64Timestamp === true);
  }

  results(jobId: string, search: URLSearchParams): object {
    if (search.get("location") !== "US") throw new ServiceRefusal(404, "Not found: Job");
    return this.page(jobId, Number(search.get("pageToken")), search.has("formatOptions.useInt64Timestamp", "true"));
  }

  async columnsOf(body: QueryBody): Promise<LocalField[]> {
    return (await this.run(body)).fields;
  }

  private run({ query, useLegacySql, queryParameters }: QueryBody): Promise<Answer> {
    if (useLegacySql !== false) throw new ServiceRefusal(400, "Legacy SQL is the default, and is not supported here");
    return this.engine.query(query, queryParameters);
  }

  private page(jobId: string, start: number, micros: boolean): object {
    const answer = this.jobs.get(jobId);
    if (!answer) throw new ServiceRefusal(404, "Not found: Job");
    const jobReference = { jobId, location: "US" };
    if (this.faults.unfinishedReplies > 0) {
      this.faults.unfinishedReplies--;
      return { jobReference, jobComplete: false };
    }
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
