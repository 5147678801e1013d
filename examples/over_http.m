function over_http(url)
%OVER_HTTP  Pinchwave from MATLAB or Octave: frames, an update, a measurement, and a hall.
%
%   octave --path examples --eval "over_http('http://127.0.0.1:8000')"
%   matlab -sd examples -batch "over_http('http://127.0.0.1:8000')"
%
%   The address defaults to PINCHWAVE_URL, and the key is PINCHWAVE_API_KEY.
%   Octave needs version 7 or later, and curl. Tested in Octave; MATLAB itself was not tried.

    if nargin < 1
        url = getenv('PINCHWAVE_URL');
    end
    if isempty(url)
        url = 'http://127.0.0.1:8000';
    end
    systems = [regexprep(char(url), '/+$', '') '/v1/systems/'];
    one_guide([systems 'matlab-example']);
    hall([systems 'matlab-hall']);
end

function one_guide(ap)
    frames = 20;
    users = 6;

    request('PUT', ap, struct('window_frames', frames, 'static_update', 'manual'));
    % The system outlives this script, so undo the last run's tuning.
    request('PUT', [ap '/design'], struct('split', 0.5));

    % Each frame has a matrix with a row [x y] for each user, in a room of 50 m by 20 m.
    rng(1);
    drops = struct('users_m', cell(1, frames));
    for n = 1:frames
        drops(n).users_m = [50 * rand(users, 1), 20 * rand(users, 1) - 10];
    end
    batch = request('POST', [ap '/frames/batch'], struct('frames', drops));
    fprintf('Mean of %d frames: %.0f bit/J/Hz\n', frames, ...
        mean([batch.decisions.energy_efficiency]));

    update = request('POST', [ap '/static-updates'], struct('wait_s', 50));
    fprintf('Static update %s: %.0f to %.0f bit/J/Hz on held-out frames\n', ...
        update.status, update.energy_efficiency_before, update.energy_efficiency_after);

    decision = request('POST', [ap '/frames'], struct('users_m', [12 -3.5; 31.2 4]));
    fprintf('Positions (m):%s\n', sprintf(' %.4f', decision.positions_m));
    fprintf('Powers (mW):%s\n', sprintf(' %.4f', 1000 * decision.powers_w));
    fprintf('Rates (bit/s/Hz):%s\n', sprintf(' %.4f', decision.rates));

    % Report what the users measured, with NaN where nothing was heard. These are made up.
    snr_db = [10 * log10(decision.snr(1)) - 3, NaN];
    sample = request('PUT', sprintf('%s/frames/%d/measurement', ap, decision.frame), ...
        struct('snr_db', snr_db));
    fprintf('Measured SNRs (dB):%s\n', sprintf(' %.4f', sample.snr_db));
end

function hall(ap)
% Two guides and a shelf, over a band. Walkers are predicted, and the motors cost energy.
    shelf = struct('min_m', [10 -1 0], 'max_m', [20 1 2.5], 'loss_db', 30);
    request('PUT', ap, struct('guides_y_m', [-3 3], 'streams', 2, 'num_elements', 4, ...
        'obstacles', shelf, 'bandwidth_hz', 20e6, 'frame_period_s', 0.1, 'lead_s', 0.4, ...
        'move_energy_j_per_m', 1e-4, 'static_update', 'manual'));
    for time_s = 0:0.1:1
        frame = struct('users_m', [12 + time_s, -2; 18 - time_s, 2; 30, 0], 'time_s', time_s);
        frame.user_ids = {'anna', 'ben', 'tag-7'};
        decision = request('POST', [ap '/frames'], frame);
    end
    fprintf('Slots:%s\n', sprintf(' %d', decision.slots));
    fprintf('Predicted x (m):%s\n', sprintf(' %.4f', decision.predicted_users_m(:, 1)));
    fprintf('Travel (m): %.4f\n', decision.travel_m);
end

function reply = request(method, url, body)
% Sends a struct as JSON, and returns the reply as a struct.
    key = getenv('PINCHWAVE_API_KEY');
    if exist('OCTAVE_VERSION', 'builtin')
        reply = request_with_curl(method, url, body, key);
        return
    end
    options = weboptions('RequestMethod', lower(method), 'MediaType', 'application/json', ...
        'ContentType', 'json', 'Timeout', 60);
    if ~isempty(key)
        options.HeaderFields = {'Authorization', ['Bearer ' key]};
    end
    reply = webwrite(url, body, options);
end

function reply = request_with_curl(method, url, body, key)
% Octave's webwrite sends only forms. The options go to curl through a pipe, so no shell reads
% them and the key stays out of the process list.
    options = {'url', url, 'request', method, 'data', jsonencode(body), 'noproxy', '*', ...
        'max-time', '60', 'header', 'Content-Type: application/json', 'write-out', '%{http_code}'};
    if ~isempty(key)
        options = [options, {'header', ['Authorization: Bearer ' key]}];
    end
    options = strrep(strrep(options, '\', '\\'), '"', '\"');
    [to_curl, from_curl, pid] = popen2('curl', {'-q', '-sS', '--config', '-'}, true);
    fprintf(to_curl, '%s = "%s"\n', options{:});
    fclose(to_curl);
    text = fread(from_curl, Inf, 'char=>char')';
    fclose(from_curl);
    waitpid(pid);

    if numel(text) <= 3
        error('pinchwave:transport', 'No reply from %s. Is the server running?', url);
    end
    reply = jsondecode(text(1:end - 3));
    if str2double(text(end - 2:end)) >= 400
        error(['pinchwave:' reply.code], '%s', reply.detail);
    end
end
