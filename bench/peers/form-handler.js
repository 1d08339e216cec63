const { readFile } = require("node:fs/promises");
const { emulated } = require("./google");

const { LOOKER_SECRET_FILE: file, SECRET_MANAGER_EMULATOR_HOST: host } = process.env;
const secrets = !file && new (require("@google-cloud/secret-manager").SecretManagerServiceClient)(emulated(host));

async function readSecret() {
  if (file) return readFile(file, "utf8");
  const [{ payload }] = await secrets.accessSecretVersion({
    name: "projects/local/secrets/LOOKER_SECRET/versions/latest",
  });
  return payload.data.toString();
}

let secret;

/** Checks the token, makes the tutorial's row and hands it to `write`. */
exports.formHandler = (write) => async (request, response) => {
  secret ??= readSecret();
  if (request.get("authorization") !== `Token token="${await secret}"`) return response.status(401).end();
  const { data, form_params: form, scheduled_plan: plan, attachment } = request.body;
  await write({
    invoked_at: new Date(),
    invoked_by: data.email,
    scheduled_plan_id: String(plan.scheduled_plan_id),
    query_result_size: JSON.parse(attachment.data).length,
    choice: form.choice,
    note: form.note,
  });
  response.json({ looker: { success: true } });
};
