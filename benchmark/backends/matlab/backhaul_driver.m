function backhaul_driver()
% Calls a user's function on each problem that interpreter.py sends. It runs in MATLAB and in Octave.
%
% The two sides take turns through files, since `matlab -batch` reads no standard input. An empty file
% signals each turn, so that no data are read while they are written. Every function here has a prefix,
% since it would hide a user's function of the same name.
exchange = getenv('BACKHAUL_EXCHANGE');
if backhaul_is_octave()
    crash_dumps_octave_core(false);
else
    maxNumCompThreads(str2double(getenv('OMP_NUM_THREADS')));
end
backhaul_answer(exchange, struct('kind', 'idle'));
while true
    backhaul_await(exchange, {'call'});
    try
        answer = backhaul_call(exchange);
    catch failure
        answer = backhaul_failure(failure, 0);
    end
    backhaul_answer(exchange, answer);
end
end

function answer = backhaul_call(exchange)
home = getenv('BACKHAUL_HOME');
name = getenv('BACKHAUL_FUNCTION');
cd(home);
if ~any(home == pathsep)
    addpath(home);
end
% This reads the file, off the clock. A negative count stands for varargout.
try
    count = nargout(name);
catch failure
    if isempty(strfind(failure.message, 'script'))
        rethrow(failure);
    end
    error('%s.m is a script. Begin it with the line: function V = %s(p)', name, name);
end
if count < 0
    count = max(1, -count - 1);
end
results = cell(1, min(count, 2));
p = backhaul_decoded(load([exchange filesep 'problem.mat']));
p.report = @backhaul_report;
started = tic;
stopped = false;
backhaul_turn(struct('kind', 'ready'));
try
    if isempty(results)
        feval(name, p);
    else
        [results{:}] = feval(name, p);
    end
    answer = backhaul_point('returned', toc(started), results);
catch failure
    answer = backhaul_failure(failure, toc(started));
end

    function backhaul_report(varargin)
        elapsed = toc(started);
        if nargin < 1 || nargin > 2
            error('backhaul:report', 'Call p.report(V) or p.report(V, cache).');
        end
        backhaul_turn(backhaul_point('reported', elapsed, varargin));
    end

    function backhaul_turn(message)
        if ~stopped
            backhaul_answer(exchange, message);
            stopped = strcmp(backhaul_await(exchange, {'go', 'stop'}), 'stop');
        end
        if stopped
            error('backhaul:stopped', 'No more points are needed.');
        end
        started = tic;
    end
end

function answer = backhaul_point(kind, elapsed, values)
answer = struct('kind', kind, 'seconds', elapsed);
names = {'V', 'cache'};
for k = 1:numel(values)
    if ~isnumeric(values{k})
        error('backhaul:type', '%s must be a numeric array, not a %s.', names{k}, class(values{k}));
    end
    answer.(names{k}) = full(double(values{k}));
end
end

function answer = backhaul_failure(failure, elapsed)
% The place is the innermost one in the user's folder.
text = failure.message;
home = getenv('BACKHAUL_HOME');
for k = 1:numel(failure.stack)
    frame = failure.stack(k);
    if strncmp(frame.file, [home filesep], numel(home) + 1) && frame.line > 0
        text = sprintf('%s, line %d: %s', frame.file, frame.line, text);
        break
    end
end
if ~backhaul_is_octave()
    text = unicode2native(text, 'UTF-8');
end
answer = struct('kind', 'failed', 'seconds', elapsed, 'message', uint8(text));
end

function value = backhaul_decoded(value)
% Text travels as UTF-8 bytes, since the two programs read a MAT-file's characters differently.
if isstruct(value)
    value = structfun(@backhaul_decoded, value, 'UniformOutput', false);
elseif iscell(value)
    value = cellfun(@backhaul_decoded, value, 'UniformOutput', false);
elseif isa(value, 'uint8') && isempty(value)
    value = '';
elseif isa(value, 'uint8')
    value = native2unicode(value(:)', 'UTF-8');
end
end

function backhaul_answer(exchange, answer)
save([exchange filesep 'answer.mat'], '-struct', 'answer', '-v6');
fclose(fopen([exchange filesep 'answered'], 'w'));
end

function order = backhaul_await(exchange, orders)
% Orders are numbered, since `delete` would take some characters of a path for wildcards.
turn = str2double(getenv('BACKHAUL_TURN')) + 1;
setenv('BACKHAUL_TURN', sprintf('%d', turn));
waiting = tic;
while true
    for k = 1:numel(orders)
        order = orders{k};
        file = fopen(sprintf('%s%s%s-%d', exchange, filesep, order, turn), 'r');
        if file >= 0
            fclose(file);
            return
        end
    end
    % A long wait is another interpreter's turn, which polling must not slow down.
    pause(min(0.02, 0.0005 + toc(waiting) / 10));
end
end

function yes = backhaul_is_octave()
yes = exist('OCTAVE_VERSION', 'builtin') > 0;
end
