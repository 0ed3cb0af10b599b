import { generateApi } from "./api.ts";
import { generateArgs } from "./args.ts";
import { generateConfigSchema } from "./config-schema.ts";
import { generatePlatforms } from "./platforms.ts";
import { generatePluginSchema } from "./plugin-schema.ts";
import { readSource, type Generated } from "./source.ts";
import { generateStored } from "./stored.ts";

export async function generateAll(): Promise<Generated[]> {
  const source = readSource();
  return [
    generateApi(source),
    await generateStored(source),
    await generateArgs(source),
    await generateConfigSchema(source),
    await generatePlatforms(),
    await generatePluginSchema(source),
  ];
}
