AWSTemplateFormatVersion: "2010-09-09"
Description: uam's alarms. docs/runbook.md says what to do about each.

Parameters:
  Service: {Type: String}
  Table: {Type: String}
  ApiId: {Type: String}
  AlarmEmail: {Type: String, Default: ""}

Conditions:
  HasEmail: !Not [!Equals [!Ref AlarmEmail, ""]]

Resources:
  # Not encrypted: CloudWatch cannot publish under SNS's managed key, and an alarm holds no tenant's data.
  Topic:
    Type: AWS::SNS::Topic

  Email:
    Type: AWS::SNS::Subscription
    Condition: HasEmail
    Properties: {TopicArn: !Ref Topic, Protocol: email, Endpoint: !Ref AlarmEmail}

  # A failing export is tried at least every 15 minutes, so it reports in each period of 20.
  ExportLag:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-export-lag
      AlarmDescription: An export is over an hour behind its interval.
      Namespace: UAM
      MetricName: ExportLagSeconds
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Maximum
      Period: 1200
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 3600
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  ExportFailing:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-export-failing
      AlarmDescription: Exports have failed in two periods of 20 minutes in a row.
      Namespace: UAM
      MetricName: ExportFailures
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Sum
      Period: 1200
      EvaluationPeriods: 2
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  CollectorFailing:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-collector-failing
      AlarmDescription: Collectors have failed in two periods of 20 minutes in a row.
      Namespace: UAM
      MetricName: CollectorFailures
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Sum
      Period: 1200
      EvaluationPeriods: 2
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  # A collector that keeps failing is tried ever more rarely, at the least once a day.
  CollectorLag:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-collector-lag
      AlarmDescription: A collector was over an hour behind within the last day.
      Namespace: UAM
      MetricName: CollectorLagSeconds
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Maximum
      Period: 3600
      EvaluationPeriods: 24
      DatapointsToAlarm: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 3600
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  IndexFailing:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-index-failing
      AlarmDescription: Indexing has failed for 15 minutes.
      Namespace: UAM
      MetricName: IndexFailures
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  MonitorFailing:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-monitor-failing
      AlarmDescription: Monitors have failed for 15 minutes.
      Namespace: UAM
      MetricName: MonitorFailures
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  MonitorLag:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-monitor-lag
      AlarmDescription: A monitor is over an hour behind the log.
      Namespace: UAM
      MetricName: MonitorLagSeconds
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Maximum
      Period: 1200
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 3600
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  MonitorLimits:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-monitor-limits
      AlarmDescription: A monitor is past a limit, and may miss alerts.
      Namespace: UAM
      MetricName: MonitorsPastLimits
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Sum
      Period: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  ChannelFailing:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-channel-failing
      AlarmDescription: Channels have failed in two periods of 20 minutes in a row.
      Namespace: UAM
      MetricName: ChannelFailures
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Sum
      Period: 1200
      EvaluationPeriods: 2
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  # An export may report only once a day.
  CredentialExpiring:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-credential-expiring
      AlarmDescription: An export's SAS expires within 7 days.
      Namespace: UAM
      MetricName: CredentialDaysLeft
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Minimum
      Period: 3600
      EvaluationPeriods: 24
      DatapointsToAlarm: 1
      ComparisonOperator: LessThanThreshold
      Threshold: 7
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  Rejections:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-rejections
      AlarmDescription: Records were rejected.
      Namespace: UAM
      MetricName: RejectedRecords
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Sum
      Period: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  ApiErrors:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-api-errors
      AlarmDescription: The API has answered 5xx in three periods of 5 minutes in a row.
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{Name: ApiId, Value: !Ref ApiId}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  ExportStopped:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-export-stopped
      AlarmDescription: The export function has had no tick for 10 minutes.
      Namespace: UAM
      MetricName: ExportTicks
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 2
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      TreatMissingData: breaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  CollectStopped:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-collect-stopped
      AlarmDescription: The collect function has had no tick for 10 minutes.
      Namespace: UAM
      MetricName: CollectTicks
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 2
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      TreatMissingData: breaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  IndexStopped:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-index-stopped
      AlarmDescription: The index function has had no tick for 10 minutes.
      Namespace: UAM
      MetricName: IndexTicks
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 2
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      TreatMissingData: breaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  MonitorStopped:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-monitor-stopped
      AlarmDescription: The monitor function has had no tick for 10 minutes.
      Namespace: UAM
      MetricName: MonitorTicks
      Dimensions: [{Name: Table, Value: !Ref Table}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 2
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      TreatMissingData: breaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  IngestErrors:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-ingest-errors
      AlarmDescription: The ingest function failed, crashed or timed out.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Sub "${Service}-ingest"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  ConfigErrors:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-config-errors
      AlarmDescription: The config function failed, crashed or timed out.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Sub "${Service}-config"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  SearchErrors:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-search-errors
      AlarmDescription: The search function failed, crashed or timed out.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Sub "${Service}-search"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  DashboardErrors:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-dashboard-errors
      AlarmDescription: The dashboard function failed, crashed or timed out.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Sub "${Service}-dashboard"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  ExportErrors:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-export-errors
      AlarmDescription: The export function failed, crashed or timed out.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Sub "${Service}-export"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  CollectErrors:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-collect-errors
      AlarmDescription: The collect function failed, crashed or timed out.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Sub "${Service}-collect"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  IndexErrors:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-index-errors
      AlarmDescription: The index function failed, crashed or timed out.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Sub "${Service}-index"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

  MonitorErrors:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${Service}-monitor-errors
      AlarmDescription: The monitor function failed, crashed or timed out.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Sub "${Service}-monitor"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]

Outputs:
  Topic:
    Value: !Ref Topic
