import { upstreamFields, type UpstreamSettings } from '../config/sections/upstreams.ts';
import { CommandError } from '../errors.ts';
import { isSafeUrl } from './bounded-fetch.ts';
import { findStrategy } from './find-strategy.ts';
import type { Strategy } from './strategy.ts';
import type { LoadedUpstream } from './upstream.ts';

interface SettingIssue {
  path: PropertyKey[];
  message: string;
}

interface UpstreamConfig {
  upstreams: UpstreamSettings[];
  configDir: string;
}

function* unusable({ settings, options, strategy }: LoadedUpstream): Generator<SettingIssue> {
  for (const [name, value] of Object.entries(options)) {
    const url = typeof value === 'string' && /(^|_)(url|issuer)$/.test(name) ? URL.parse(value) : null;
    if (url?.protocol === 'http:' && !isSafeUrl(url, settings.allow_http)) {
      yield { path: [name], message: 'must be https, unless allow_http is set' };
    }
  }
  if (!('attributes' in strategy.options.shape)) return;
  for (const field of settings.match_by) {
    if ((field === 'employee_id' || field === 'username') && !(field in Object(options.attributes))) {
      yield { path: ['match_by'], message: `${field} needs attributes.${field}, to say where it is found` };
    }
  }
}

/** The upstream, or the faults in its settings. */
export async function checkOptions(
  settings: UpstreamSettings,
  strategy: Strategy,
): Promise<LoadedUpstream | SettingIssue[]> {
  const given = Object.entries(settings).filter(([name]) => !Object.hasOwn(upstreamFields.shape, name));
  const known = Object.keys(strategy.options.shape);
  const parsed = await strategy.options.safeParseAsync(Object.fromEntries(given), {
    error: (issue) => (issue.input === undefined ? 'is needed' : undefined),
  });
  const issues: SettingIssue[] = [
    ...known
      .filter((name) => Object.hasOwn(upstreamFields.shape, name))
      .map((name) => ({ path: ['strategy'], message: `has an option ${name}, a name that Lanyard uses` })),
    ...given
      .filter(([name]) => !known.includes(name))
      .map(([name]) => ({
        path: [name],
        message: `is not a setting of ${settings.strategy}, whose options are ${known.join(', ') || 'none'}`,
      })),
  ];
  if (!parsed.success) return [...issues, ...parsed.error.issues];
  const loaded = { settings, strategy, options: parsed.data };
  issues.push(...unusable(loaded));
  return issues.length > 0 ? issues : loaded;
}

async function loadEach(
  config: UpstreamConfig,
): Promise<{ loaded: LoadedUpstream[]; issues: SettingIssue[] }> {
  const loaded: LoadedUpstream[] = [];
  const issues: SettingIssue[] = [];
  for (const [index, settings] of config.upstreams.entries()) {
    const strategy = await findStrategy(settings.strategy, config.configDir);
    const result =
      typeof strategy === 'string'
        ? [{ path: ['strategy'], message: strategy }]
        : await checkOptions(settings, strategy);
    if (!Array.isArray(result)) loaded.push(result);
    else
      issues.push(...result.map(({ path, message }) => ({ path: ['upstreams', index, ...path], message })));
  }
  return { loaded, issues };
}

/** What only the strategies can tell about the config file. No upstream is called. */
export async function upstreamIssues(config: UpstreamConfig): Promise<SettingIssue[]> {
  return (await loadEach(config)).issues;
}

export async function loadUpstreams(config: UpstreamConfig): Promise<LoadedUpstream[]> {
  const { loaded, issues } = await loadEach(config);
  if (issues.length === 0) return loaded;
  throw new CommandError(issues.map(({ path, message }) => `${path.join('.')} ${message}`).join('\n'));
}
